"""What `bladewatch check` tries, and what it tells a technician."""

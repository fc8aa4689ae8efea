"""The central side: receives the fleet's messages, stores them, and serves the page."""

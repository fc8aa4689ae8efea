"""Simulated blades, turbines and chips. They stand behind the same calls as the real ones."""

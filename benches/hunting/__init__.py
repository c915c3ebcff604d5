"""The parts of hunt.py."""

"""The searches for contains, within, avoids and bounds."""

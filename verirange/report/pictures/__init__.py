"""Pictures of ranges, answers and bounds, drawn with matplotlib."""

"""Live feeds: from lines and messages to a sliding window of fixes, and its summary."""

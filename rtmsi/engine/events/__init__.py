"""From trigger lines and marker streams of any shape to named events, live and offline alike."""

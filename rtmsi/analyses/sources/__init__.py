"""Head models, and single-trial source estimates."""

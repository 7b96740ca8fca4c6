"""When each sample was taken, on the recorder's clock."""

"""Serial drivers. None blocks its caller, and each leaves its device off."""

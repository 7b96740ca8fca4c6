"""Where in the head do multisensory trials differ from unisensory ones? After Gonzalez Andino et al. (2005)."""

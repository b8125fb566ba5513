"""The radio link: path loss, power steps, airtime, sight lines and channels."""

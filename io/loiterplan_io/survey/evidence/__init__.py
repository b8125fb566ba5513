"""What a file says of its own coordinates. Whatever contradicts our reading is applied, or named."""

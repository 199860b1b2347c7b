"""What the user asks for: read, validated once, then immutable."""

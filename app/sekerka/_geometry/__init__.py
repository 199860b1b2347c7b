"""The front and the domain, and questions about them: distance, crossing and nesting."""

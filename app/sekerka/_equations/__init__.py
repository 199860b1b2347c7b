"""The equations of one step: the terms on the interface, and the transport that moves it."""

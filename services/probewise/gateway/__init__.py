"""The HTTP gateway. It validates and stores, and computes nothing."""

"""What an agent may know, and what it expects from that."""

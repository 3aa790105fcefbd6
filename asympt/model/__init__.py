"""What a user describes, its checks, and its scaling to L = D_T = 1."""

"""The vocabulary: what is declared, published, asked and answered."""

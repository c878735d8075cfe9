"""What algebra alone can say: rank, combinations, advice and closed forms."""

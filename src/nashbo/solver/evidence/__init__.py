"""What the calls support: an estimate's regret, its bound and its status."""

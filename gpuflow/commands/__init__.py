"""What the commands share, whichever feature they belong to. They import it only when they run."""

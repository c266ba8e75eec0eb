"""Traffic analysis: from probe tracks and detector counts to fundamental diagrams."""

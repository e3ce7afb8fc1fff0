"""A plan for people, and what every feature's reports share: wording, colours and file types."""

"""What gains store beyond the feedback: one file a part."""

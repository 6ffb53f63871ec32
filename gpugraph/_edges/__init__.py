"""From labelled edges to numbered ones: what files, frames and streams share."""

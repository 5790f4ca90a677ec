"""What both strategies plan with: sizes, placements, fences, figures and the verdict."""

"""What every layer needs: errors, limits, atomic files, progress, and helpers for arrays and digraphs."""

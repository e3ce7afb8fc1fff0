"""How a design fares over many draws, what would mend it, and which site to build or give up."""

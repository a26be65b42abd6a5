"""What stands between the two cores and a processor with a DMA."""

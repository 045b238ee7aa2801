"""What every system is built from: options, kernels, random streams and simulator bases."""

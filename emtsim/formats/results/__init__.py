"""Files of waveforms, phasors and studies."""

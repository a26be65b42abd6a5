rtl/polar_1024_410_encoder.v
rtl/polar_1024_410_decoder.v

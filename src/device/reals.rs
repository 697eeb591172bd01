//! Numbers as the bytes of a shader's `real`, which takes `size` bytes: 4 or 8.

/// Writes an f32 or an f64, whichever fills `bytes`.
#[inline]
pub(crate) fn write_real(value: f64, bytes: &mut [u8]) {
    if bytes.len() == 4 {
        bytes.copy_from_slice(&(value as f32).to_ne_bytes())
    } else {
        bytes.copy_from_slice(&value.to_ne_bytes())
    }
}

/// Replaces `bytes` by `values` times `scale`.
pub(crate) fn pack_reals(values: &[f64], scale: f64, size: usize, bytes: &mut Vec<u8>) {
    bytes.resize(values.len() * size, 0);
    // One loop for each size, so that both are vectorised.
    if size == 4 {
        for (bytes, value) in bytes.as_chunks_mut().0.iter_mut().zip(values) {
            *bytes = ((value * scale) as f32).to_ne_bytes();
        }
    } else {
        for (bytes, value) in bytes.as_chunks_mut().0.iter_mut().zip(values) {
            *bytes = (value * scale).to_ne_bytes();
        }
    }
}

/// Fills `values` from the start of `bytes`, times `scale`.
pub(crate) fn unpack_reals(bytes: &[u8], scale: f64, size: usize, values: &mut [f64]) {
    if size == 4 {
        for (value, &bytes) in values.iter_mut().zip(bytes.as_chunks().0) {
            *value = f64::from(f32::from_ne_bytes(bytes)) * scale;
        }
    } else {
        for (value, &bytes) in values.iter_mut().zip(bytes.as_chunks().0) {
            *value = f64::from_ne_bytes(bytes) * scale;
        }
    }
}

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

pub(crate) fn pack_reals(values: &[f64], size: usize) -> Vec<u8> {
    let mut bytes = vec![0; values.len() * size];
    for (&value, bytes) in values.iter().zip(bytes.chunks_exact_mut(size)) {
        write_real(value, bytes);
    }
    bytes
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

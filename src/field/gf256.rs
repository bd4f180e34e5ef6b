//! GF(256) = GF(2)\[z\]/(z^8 + z^4 + z^3 + z^2 + 1).

/// a = z, which generates the multiplicative group.
pub(crate) const GENERATOR: u8 = 2;

pub(super) const fn times_z(value: u8) -> u8 {
    (value << 1) ^ if value & 0x80 == 0 { 0 } else { 0x1d }
}

static POWERS: [u8; 255] = {
    let mut powers = [1; 255];
    let mut i = 1;
    while i < 255 {
        powers[i] = times_z(powers[i - 1]);
        i += 1;
    }
    powers
};

static LOGS: [u8; 256] = {
    let mut logs = [0; 256];
    let mut i = 0;
    while i < 255 {
        logs[POWERS[i] as usize] = i as u8;
        i += 1;
    }
    logs
};

static PRODUCTS: [[u8; 256]; 256] = {
    let mut products = [[0; 256]; 256];
    let mut a = 1;
    while a < 256 {
        let mut b = 1;
        while b < 256 {
            products[a][b] = POWERS[(LOGS[a] as usize + LOGS[b] as usize) % 255];
            b += 1;
        }
        a += 1;
    }
    products
};

pub(crate) const fn mul(a: u8, b: u8) -> u8 {
    PRODUCTS[a as usize][b as usize]
}

/// The inverse of a non-zero value.
pub(crate) fn inverse(a: u8) -> u8 {
    debug_assert_ne!(a, 0);
    power(255 - usize::from(LOGS[usize::from(a)]))
}

/// `a` over a non-zero `b`.
pub(crate) fn div(a: u8, b: u8) -> u8 {
    mul(a, inverse(b))
}

/// a^exponent.
pub(crate) const fn power(exponent: usize) -> u8 {
    POWERS[exponent % 255]
}

/// `sum += factor · row`.
pub(crate) fn add_scaled(sum: &mut [u8], factor: u8, row: &[u8]) {
    let products = &PRODUCTS[usize::from(factor)];
    match factor {
        0 => {}
        1 => sum.iter_mut().zip(row).for_each(|(s, r)| *s ^= r),
        _ => sum.iter_mut().zip(row).for_each(|(s, r)| *s ^= products[usize::from(*r)]),
    }
}

/// `row *= factor`.
pub(crate) fn scale(row: &mut [u8], factor: u8) {
    row.iter_mut().for_each(|value| *value = mul(factor, *value));
}

//! Every kernel of every instruction set that this processor has, against a plain loop.

use std::array::from_fn;

use fastrand::Rng;

use super::{Isa, Windows, half_product};

fn check(kernels: impl Fn(Isa, &mut Rng)) {
    for isa in Isa::all() {
        for seed in 0..1000 {
            kernels(isa, &mut Rng::with_seed(seed));
        }
    }
}

fn bits(count: usize, holds: impl Fn(usize) -> bool) -> u64 {
    (0..count).fold(0, |bits, at| bits | u64::from(holds(at)) << at)
}

#[test]
fn bytes_become_bits() {
    check(|isa, rng| {
        let bytes: [u8; 64] = from_fn(|_| rng.u8(..) & 0x83);
        let high = bits(64, |at| bytes[at] >= 0x80);
        assert_eq!(
            isa.find(&bytes, [1, 0x82]),
            bits(64, |at| matches!(bytes[at], 1 | 0x82))
        );
        let half = isa.find_in_half(bytes.first_chunk().unwrap(), [1, 0x82]);
        assert_eq!(
            u64::from(half),
            bits(32, |at| matches!(bytes[at], 1 | 0x82))
        );
        assert_eq!(isa.high_bits(&bytes), high);
        assert_eq!(
            isa.running_parity(high),
            bits(64, |at| (high << (63 - at)).count_ones() % 2 == 1)
        );
    });
}

#[test]
fn what_is_not_printable_is_found() {
    check(|isa, rng| {
        let bytes: [u8; 32] = from_fn(|_| rng.u8(..));
        let unprintable = bits(32, |at| !bytes[at].is_ascii_graphic() && bytes[at] != b' ');
        assert_eq!(u64::from(isa.unprintable_in_half(&bytes)), unprintable);
    });
}

#[test]
fn bits_become_places() {
    check(|isa, rng| {
        let set = (0..rng.u8(..4)).fold(u64::MAX, |set, _| set & rng.u64(..));
        let places: Vec<u32> = (640..704).filter(|at| set >> (at % 64) & 1 == 1).collect();
        let mut written = [[0; 72]; 2];
        isa.write_places::<4>(640, set, &mut written[0]);
        isa.write_places::<64>(640, set, &mut written[1]);
        assert!(written.iter().all(|written| written.starts_with(&places)));
        assert_eq!(isa.zero_words(&from_fn(|at| !set & 1 << at)), set);
    });
}

#[test]
fn only_the_first_bytes_are_copied_and_compared() {
    fn copies<const N: usize>(isa: Isa, rng: &mut Rng) {
        let from: [u8; N] = from_fn(|_| rng.u8(1..));
        let len = rng.usize(..=N);
        let mut copy = [7; N];
        isa.copy_first(len as u8, &from, &mut copy);
        assert_eq!((&copy[..len], &copy[len..]), (&from[..len], &[0; N][len..]));
    }
    check(|isa, rng| {
        for copies in [copies::<16>, copies::<32>, copies::<64>] {
            copies(isa, rng);
        }
        let text: [u8; 32] = from_fn(|_| rng.u8(..));
        let len = rng.usize(..=32);
        let at = rng.usize(..32);
        let mut other = text;
        other[at] ^= 1;
        assert_eq!(isa.first_differ(len as u8, &text, &other), at < len);
    });
}

#[test]
fn digits_become_numbers() {
    check(|isa, rng| {
        let numbers: [u64; 8] = from_fn(|_| rng.u64(..100_000_000));
        let digits = |number: u64| from_fn(|at| (number / 10u64.pow(7 - at as u32) % 10) as u8);
        let [mut values, mut pairs] = [[numbers.map(digits).map(u64::from_le_bytes)]; 2];
        isa.digit_values(&mut values);
        isa.digit_pairs(&mut pairs);
        assert_eq!(values[0], numbers);
        assert_eq!(
            pairs[0].map(|four| four >> 48),
            numbers.map(|number| number % 100)
        );
    });
}

#[test]
fn keys_are_compared_and_hashed() {
    fn of_width<const N: usize>(isa: Isa, rng: &mut Rng) {
        let [a, b]: [[u64; N]; 2] = from_fn(|_| from_fn(|_| rng.u64(..2) << 40));
        assert_eq!(
            u64::from(isa.equal_words(&a, &b)),
            bits(N, |at| a[at] == b[at])
        );
        let [seeds, rows @ ..]: [[u64; N]; 5] = from_fn(|_| from_fn(|_| rng.u64(..)));
        let sum = |row: [u64; N]| {
            (0..N)
                .map(|at| half_product(row[at] ^ seeds[at]))
                .fold(0, u64::wrapping_add)
        };
        assert_eq!(isa.half_products(rows.each_ref(), &seeds), rows.map(sum));
    }
    check(|isa, rng| {
        for of_width in [of_width::<2>, of_width::<4>, of_width::<8>] {
            of_width(isa, rng);
        }
        let lanes = from_fn(|_| rng.u32(..3));
        assert_eq!(
            u64::from(isa.equal_lanes(&lanes, 2)),
            bits(8, |at| lanes[at] == 2)
        );
    });
}

#[test]
fn rows_become_columns() {
    check(|isa, rng| {
        let stride = rng.usize(1..20);
        let offsets: Vec<u32> = (0..=8 * stride).map(|_| rng.u32(..)).collect();
        let mut starts = [0; 8];
        let mut lens = [0; 8];
        isa.spans(
            &offsets,
            stride,
            std::slice::from_mut(&mut starts),
            std::slice::from_mut(&mut lens),
        );
        assert_eq!(starts, from_fn(|row| offsets[row * stride].wrapping_add(1)));
        assert_eq!(
            lens,
            from_fn(|row| offsets[row * stride + 1].wrapping_sub(starts[row]))
        );

        let words: [[u64; 2]; 4] = from_fn(|_| [rng.u64(..), rng.u64(..)]);
        let rows: [[u8; 16]; 4] = words.map(|two| bytemuck::cast(two.map(u64::to_le_bytes)));
        assert_eq!(
            isa.unzip_words(rows.each_ref()),
            [0, 1].map(|half| words.map(|two| two[half]))
        );
    });
}

#[test]
fn packed_bits_become_integers() {
    check(|isa, rng| {
        let (first_bit, width) = (rng.usize(..8), rng.usize(..=32));
        let packed = Vec::from_iter((0..3 * width + super::UNPACK_PADDING).map(|_| rng.u8(..)));
        let mut eights = [[0; 8]; 3];
        isa.unpack_bits(&packed, first_bit, width, &mut eights);
        for (rank, &value) in eights.as_flattened().iter().enumerate() {
            let is_set = |bit: usize| packed[bit / 8] >> (bit % 8) & 1 == 1;
            assert_eq!(
                u64::from(value),
                bits(width, |at| is_set(first_bit + rank * width + at))
            );
        }
    });
}

#[test]
fn no_window_passes_the_end() {
    let windows = Windows::<u8, 2>::new(&[1, 2, 3]);
    assert_eq!(
        [1, 2, usize::MAX].map(|at| windows.get(at)),
        [Some(&[2, 3]), None, None]
    );
    assert_eq!(Windows::<u8, 2>::new(&[1]).get(0), None);
}

//! The decoder reads what `flate2` reads, and refuses what it refuses, on drawn archives.

use std::io::{self, Read, Write};

use fastrand::Rng;
use flate2::{Compression, GzBuilder};

use super::{GzipDecoder, reference};

/// A stream that gives a drawn number of bytes at a time.
struct Trickle<'a>(&'a [u8], Rng, usize);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.1.usize(1..=self.2).min(buffer.len());
        self.0.read(&mut buffer[..len])
    }
}

fn content(archive: &[u8], rng: &mut Rng) -> Option<Vec<u8>> {
    let most = [3, 100, 1 << 20][rng.usize(..3)];
    let mut decoder = GzipDecoder::new(Trickle(archive, rng.fork(), most));
    let mut content = Vec::new();
    if decoder.read_to_end(&mut content).is_err() {
        assert!(
            decoder.read(&mut [0]).is_err(),
            "a fault must not pass for the end"
        );
        return None;
    }
    Some(content)
}

/// Bytes of very uneven frequency, which get long codes, and matches of every length and distance.
fn drawn_content(len: usize, rng: &mut Rng) -> Vec<u8> {
    let is_even = rng.u8(..4) == 0;
    let mut content = Vec::new();
    while content.len() < len {
        for _ in 0..rng.usize(1..30) {
            let uneven = rng.u32(..).leading_zeros() as u8 * 4 + rng.u8(..4);
            content.push(if is_even { rng.u8(..) } else { uneven });
        }
        let farthest = content.len().min(1 << rng.u32(..17));
        let distance = rng.usize(1..=farthest);
        let longest = 1 << rng.u32(..10);
        for _ in 0..rng.usize(..longest) {
            content.push(content[content.len() - distance]);
        }
    }
    content.truncate(len);
    content
}

fn member(content: &[u8], rng: &mut Rng) -> Vec<u8> {
    let mut header = GzBuilder::new();
    if rng.bool() {
        header = header.filename("a.csv").comment("c").extra([0, 1, 0]);
    }
    let mut encoder = header.write(
        Vec::new(),
        Compression::new([0, 1, 2, 6, 9][rng.usize(..5)]),
    );
    for part in content.chunks(1 + content.len() / rng.usize(1..4)) {
        encoder.write_all(part).unwrap();
        encoder.flush().unwrap();
    }
    encoder.finish().unwrap()
}

#[test]
fn drawn_archives_give_their_content() {
    for seed in 0..60 {
        let rng = &mut Rng::with_seed(seed);
        let (mut archive, mut whole) = (Vec::new(), Vec::new());
        for _ in 0..rng.usize(1..4) {
            let most = [0, 50, 5000, 400_000][rng.usize(..4)];
            let part = drawn_content(rng.usize(..=most), rng);
            archive.extend(member(&part, rng));
            archive.resize(archive.len() + [0, 1, 512][rng.usize(..3)], 0);
            whole.extend(part);
        }
        assert!(content(&archive, rng) == Some(whole), "seed {seed}");
    }
}

#[test]
fn an_archive_that_is_cut_anywhere_is_refused() {
    for seed in 0..10 {
        let rng = &mut Rng::with_seed(seed);
        let archive = member(&drawn_content(1500, rng), rng);
        for len in 0..archive.len() {
            assert_eq!(
                content(&archive[..len], rng),
                None,
                "seed {seed}, {len} bytes"
            );
        }
    }
}

#[test]
fn a_damaged_archive_is_read_or_refused_as_by_flate2() {
    let mut refused = 0;
    for seed in 0..3000 {
        let rng = &mut Rng::with_seed(seed);
        let mut archive = member(&drawn_content(rng.usize(..3000), rng), rng);
        // The codes of a block are near its start.
        let within = archive.len().min([80, usize::MAX][rng.usize(..2)]);
        archive[rng.usize(..within)] ^= 1 << rng.u8(..8);
        let ours = content(&archive, rng);
        refused += usize::from(ours.is_none());
        assert!(ours == reference::content(&archive), "seed {seed}");
    }
    assert!((2000..3000).contains(&refused), "{refused}");
}

#[test]
fn a_header_is_held_to_its_checksum() {
    let rng = &mut Rng::with_seed(1);
    let mut header = vec![0x1F, 0x8B, 8, 2, 0, 0, 0, 0, 0, 3];
    let mut checksum = flate2::Crc::new();
    checksum.update(&header);
    header.extend((checksum.sum() as u16).to_le_bytes());
    let mut archive = [&header[..], &[3, 0], &[0; 8]].concat();
    assert_eq!(content(&archive, rng), Some(Vec::new()));
    archive[4] = 1;
    assert_eq!(content(&archive, rng), None);
}

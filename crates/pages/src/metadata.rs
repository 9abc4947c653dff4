//! Takes out of an image file all that does not draw it.

/// The chunks of a PNG file that give its pixels, its colours and its size on paper.
const DRAWING_CHUNKS: [&[u8]; 11] = [
    b"IHDR", b"PLTE", b"IDAT", b"IEND", b"tRNS", b"gAMA", b"cHRM", b"sRGB", b"iCCP", b"sBIT",
    b"pHYs",
];
const PNG_START: &[u8] = b"\x89PNG\r\n\x1a\n";
const JPEG_START: &[u8] = b"\xff\xd8";

/// A PNG or JPEG file without its comments, camera data, previews and whatever follows its end.
/// `None` for any other file, and for a damaged one.
pub fn bare_image(file: &[u8]) -> Option<Vec<u8>> {
    match file.strip_prefix(PNG_START) {
        Some(chunks) => bare_png(chunks),
        None => bare_jpeg(file.strip_prefix(JPEG_START)?),
    }
}

fn bare_png(mut rest: &[u8]) -> Option<Vec<u8>> {
    let mut bare = PNG_START.to_vec();
    loop {
        // A chunk is its length, its kind, its data and a checksum.
        let length = u32::from_be_bytes(*rest.first_chunk()?) as usize;
        let chunk = rest.split_off(..length + 12)?;
        let kind = &chunk[4..8];
        if DRAWING_CHUNKS.contains(&kind) {
            bare.extend(chunk);
        }
        if kind == b"IEND" {
            return Some(bare);
        }
    }
}

/// How many bytes come before the next marker of a JPEG file. Within a scan, 0xff is followed by a
/// zero or a restart marker.
fn scan_length(rest: &[u8]) -> Option<usize> {
    let is_marker = |pair: &[u8]| pair[0] == 0xff && !matches!(pair[1], 0 | 0xd0..=0xd7 | 0xff);
    rest.windows(2).position(is_marker)
}

fn bare_jpeg(mut rest: &[u8]) -> Option<Vec<u8>> {
    let mut bare = JPEG_START.to_vec();
    loop {
        bare.extend(rest.split_off(..scan_length(rest)?)?);
        let marker = rest[1];
        if marker == 0xd9 {
            bare.extend(&rest[..2]);
            return Some(bare);
        }
        let length = u16::from_be_bytes(*rest[2..].first_chunk()?) as usize;
        let segment = rest.split_off(..length + 2)?;
        let data = segment.get(4..)?;
        let draws = match marker {
            0xe0 => data.starts_with(b"JFIF\0"),
            0xe2 => data.starts_with(b"ICC_PROFILE\0"),
            0xee => data.starts_with(b"Adobe"),
            0xe1..=0xef | 0xfe => false,
            _ => true,
        };
        if draws {
            bare.extend(segment);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_jpeg_keeps_its_scans_and_loses_its_notes_wherever_they_stand() {
        let scan = b"\xff\xda\0\x02a\xff\0b\xff\xd1c".as_slice();
        let exif = b"\xff\xe1\0\x08Exif\xff\xd9".as_slice();
        let comment = b"\xff\xfe\0\x04hi".as_slice();
        let end = b"\xff\xd9".as_slice();
        let whole = [JPEG_START, exif, scan, comment, scan, end, b"film"].concat();
        let bare = [JPEG_START, scan, scan, end].concat();
        assert_eq!(bare_image(&whole), Some(bare));
        for length in 0..whole.len() - 4 {
            assert_eq!(bare_image(&whole[..length]), None);
        }
    }

    #[test]
    fn a_png_keeps_only_the_chunks_that_draw() {
        let pixels = b"\0\0\0\x01IDATx....".as_slice();
        let private = b"\0\0\0\x02mxGfhi....".as_slice();
        let end = b"\0\0\0\0IEND....".as_slice();
        let whole = [PNG_START, private, pixels, end, b"more"].concat();
        assert_eq!(bare_image(&whole), Some([PNG_START, pixels, end].concat()));
        assert_eq!(bare_image(&whole[..20]), None);
    }
}

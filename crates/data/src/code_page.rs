//! Tells the code page of text that is not UTF-8, where that can be done with confidence.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, WINDOWS_1252};

/// Signs that stand alone or beside a letter in Western text.
const SIGNS: &str = "°µ±²³€–—‘’“”×·‰½…§©®\u{a0}";
/// With this many different bytes outside ASCII, in this many uses, the detector is sure.
const ENOUGH: (usize, usize) = (24, 300);

/// The code page, or as the error the likeliest one.
pub(crate) fn identify(bytes: &[u8]) -> Result<&'static Encoding, &'static Encoding> {
    let guess = |bytes: &[u8]| {
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        detector.feed(bytes, true);
        detector.guess(None, Utf8Detection::Deny)
    };
    let likeliest = guess(bytes);
    let western = WINDOWS_1252.decode_without_bom_handling(bytes).0;
    let agrees = likeliest.decode_without_bom_handling(bytes).0 == western;
    let has_only_signs = western
        .chars()
        .all(|c| c.is_ascii() || SIGNS.contains(c) || c == '£');
    if western
        .split(|c: char| c.is_ascii() && !c.is_ascii_alphanumeric())
        .all(is_western)
        && (agrees || has_only_signs)
    {
        return Ok(WINDOWS_1252);
    }
    let foreign: Vec<u8> = bytes
        .iter()
        .copied()
        .filter(|byte| !byte.is_ascii())
        .collect();
    let variety = foreign
        .iter()
        .collect::<std::collections::BTreeSet<_>>()
        .len();
    let middle = bytes[..bytes.len() / 2]
        .iter()
        .rposition(|&byte| byte == b'\n')
        .map_or(0, |end| end + 1);
    let halves_agree = [&bytes[..middle], &bytes[middle..]]
        .into_iter()
        .all(|half| guess(half) == likeliest);
    if variety >= ENOUGH.0 && foreign.len() >= ENOUGH.1 && halves_agree {
        Ok(likeliest)
    } else {
        Err(likeliest)
    }
}

/// Whether a word could be of a Western language. Other scripts read as runs of accents and signs.
fn is_western(word: &str) -> bool {
    let letters: Vec<char> = word.chars().collect();
    let foreign = letters.iter().filter(|c| !c.is_ascii()).count();
    let is_odd_pair = |pair: &[char]| {
        let is_stray = |c: char| {
            !c.is_ascii() && !c.is_alphabetic() && !SIGNS.contains(c) && !"«»¿¡„".contains(c)
        };
        (pair[0].is_lowercase()
            && pair[0] != 'µ'
            && pair[1].is_uppercase()
            && !(pair[0].is_ascii() && pair[1].is_ascii()))
            || (pair.iter().any(|&c| is_stray(c)) && pair.iter().any(|c| c.is_alphabetic()))
    };
    let is_sign_inside = |three: &[char]| {
        "²³¹±µ".contains(three[1]) && three[0].is_alphabetic() && three[2].is_alphabetic()
    };
    (foreign < 2 || foreign < letters.len())
        && !letters.iter().any(|&c| c.is_control() || c == 'ƒ')
        && !letters
            .windows(4)
            .any(|run| run.iter().all(|c| !c.is_ascii()))
        && !letters.windows(3).any(is_sign_inside)
        && !letters.windows(2).any(is_odd_pair)
}

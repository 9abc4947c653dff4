//! Rounding on decimal digits, so that 2.675 rounds as it reads and long integers stay exact.

/// ±0.`digits` × 10^`point`, without leading or trailing zeros. Zero has no digits.
#[derive(Clone, Debug, PartialEq)]
pub struct Decimal {
    negative: bool,
    digits: Vec<u8>,
    point: i32,
}

impl Decimal {
    /// Reads the standard spelling of a number, with or without an exponent.
    pub fn parse(text: &str) -> Option<Self> {
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let unsigned = mantissa.trim_start_matches(['-', '+']);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let digits: Vec<u8> = whole.bytes().chain(fraction.bytes()).collect();
        let point = whole.len() as i32 + i32::from(exponent.parse::<i16>().ok()?);
        let valid = !digits.is_empty() && digits.iter().all(u8::is_ascii_digit);
        valid.then(|| {
            Self {
                negative: mantissa.starts_with('-'),
                digits,
                point,
            }
            .trimmed()
        })
    }

    /// A float to `figures` significant figures, which drops the noise of binary arithmetic.
    pub fn of_float(number: f64, figures: usize) -> Option<Self> {
        Self::parse(&format!("{number:.*e}", figures - 1))
    }

    fn trimmed(mut self) -> Self {
        let leading = self
            .digits
            .iter()
            .take_while(|&&digit| digit == b'0')
            .count();
        self.digits.drain(..leading);
        self.point -= leading as i32;
        while self.digits.pop_if(|digit| *digit == b'0').is_some() {}
        if self.digits.is_empty() {
            self.negative = false;
            self.point = 1;
        }
        self
    }

    /// The power of ten of the first digit.
    pub fn exponent(&self) -> i32 {
        self.point - 1
    }

    /// Times 10^`power`.
    pub fn shifted(&self, power: i32) -> Self {
        Self {
            point: self.point + power,
            ..self.clone()
        }
        .trimmed()
    }

    /// Rounds half away from zero to `places` after the point, which may be negative.
    pub fn rounded(&self, places: i32) -> Self {
        let mut result = self.clone();
        let kept = self.point + places;
        let rounds_up = usize::try_from(kept)
            .ok()
            .and_then(|next| self.digits.get(next))
            >= Some(&b'5');
        result.digits.truncate(kept.max(0) as usize);
        if rounds_up {
            while result.digits.pop_if(|digit| *digit == b'9').is_some() {}
            match result.digits.last_mut() {
                Some(last) => *last += 1,
                None => (result.digits, result.point) = (vec![b'1'], self.point + 1),
            }
        }
        result.trimmed()
    }

    /// The decimal places at which the number shows `figures` significant figures, once rounded.
    pub fn places_for(&self, figures: i32) -> i32 {
        figures - self.rounded(figures - self.point).point
    }

    /// With exactly `places` decimals.
    pub fn fixed(&self, places: i32) -> String {
        let number = self.rounded(places);
        let digit = |position: i32| {
            usize::try_from(position)
                .ok()
                .and_then(|at| number.digits.get(at))
                .map_or('0', |&d| d as char)
        };
        let mut text = String::from(if number.negative { "-" } else { "" });
        text.extend((number.point.min(1) - 1..number.point).map(digit));
        text.extend((places > 0).then_some('.'));
        text.extend((number.point..number.point + places).map(digit));
        text
    }

    /// With all its digits and no more.
    pub fn plain(&self) -> String {
        self.fixed((self.digits.len() as i32 - self.point).max(0))
    }
}

/// Puts `separator` between the thousands of a number in plain spelling.
pub fn grouped(number: &str, separator: &str) -> String {
    let start = number.find(|c: char| c.is_ascii_digit()).unwrap_or(0);
    let end = number.find('.').unwrap_or(number.len()).max(start);
    let groups: Vec<_> = number.as_bytes()[start..end]
        .rchunks(3)
        .rev()
        .map(String::from_utf8_lossy)
        .collect();
    format!(
        "{}{}{}",
        &number[..start],
        groups.join(separator),
        &number[end..]
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_agrees_with_integer_arithmetic() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..5000 {
            let digits = random.u32(1..10);
            let millionths = random.i64(-(10i64.pow(digits))..10i64.pow(digits));
            let hundredths = (millionths.abs() + 5000) / 10_000;
            let sign = if millionths < 0 && hundredths > 0 {
                "-"
            } else {
                ""
            };
            let expected = format!("{sign}{}.{:02}", hundredths / 100, hundredths % 100);
            assert_eq!(
                Decimal::parse(&format!("{millionths}e-6"))
                    .unwrap()
                    .fixed(2),
                expected
            );
        }
    }
}

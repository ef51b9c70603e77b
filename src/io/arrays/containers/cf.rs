//! The Climate and Forecast conventions: missing values, packed numbers and units of time.

use super::stored::Scalar;
use crate::io::arrays::tree::{Attribute, Attributes, Entry};
use crate::io::binary::Number;

/// Makes an entry give physical values, with NaN for missing ones and times in seconds.
pub(super) fn decoded(mut entry: Entry, scalar: Scalar, is_netcdf: bool) -> Entry {
    let mut encoding = Encoding::of(&entry.attributes, scalar, is_netcdf);
    let units = entry.attributes.text("units").to_lowercase();
    let (step, date) = units.split_once(" since ").unwrap_or((&units, ""));
    if let Some(seconds) = seconds_in(step.trim()).filter(|_| !date.is_empty() || step.len() > 3) {
        encoding.factor *= seconds;
        encoding.offset *= seconds;
        entry.epoch = nanoseconds_to(date);
        entry.attributes.0.insert("units".into(), Attribute::Text("s".into()));
    }
    let stored = entry.slabs;
    entry.slabs = Box::new(move |range, context| {
        let mut values = stored(range, context)?;
        values.iter_mut().for_each(|value| *value = encoding.physical(*value));
        Ok(values)
    });
    entry
}

struct Encoding {
    /// What a negative number lacks, where a signed type holds unsigned numbers.
    wrap: f64,
    missing: Vec<f64>,
    /// The least and the greatest valid number, as stored.
    valid: [f64; 2],
    factor: f64,
    offset: f64,
}

impl Encoding {
    fn of(attributes: &Attributes, scalar: Scalar, is_netcdf: bool) -> Self {
        let first = |name: &str| attributes.numbers(name).first().copied();
        let is_integer = !matches!(scalar.kind, Number::F32 | Number::F64) && !scalar.is_half;
        let is_unsigned = is_integer && attributes.text("_Unsigned").eq_ignore_ascii_case("true");
        let wrap = if is_unsigned { 256f64.powi(scalar.kind.size() as i32) } else { 0.0 };
        let factor = first("scale_factor").unwrap_or(1.0);
        let offset = first("add_offset").unwrap_or(0.0);
        let as_stored = |value: f64| match scalar.kind {
            Number::F32 => f64::from(value as f32),
            _ if value < 0.0 => value + wrap,
            _ => value,
        };

        let fill = first("_FillValue").or(default_fill(scalar.kind).filter(|_| is_netcdf && !is_unsigned));
        let missing = fill.iter().chain(attributes.numbers("missing_value")).copied().map(as_stored).collect();

        let mut valid = [f64::NEG_INFINITY, f64::INFINITY];
        for (name, place, end) in
            [("valid_min", 0, 0), ("valid_max", 0, 1), ("valid_range", 0, 0), ("valid_range", 1, 1)]
        {
            let Some(&limit) = attributes.numbers(name).get(place) else { continue };
            // Limits belong in the stored type, but some programs give those of packed numbers as physical values.
            if is_integer && matches!(attributes.0.get(name), Some(Attribute::Reals(_))) {
                valid[if factor < 0.0 { 1 - end } else { end }] = ((limit - offset) / factor).round();
            } else {
                valid[end] = as_stored(limit);
            }
        }
        Self { wrap, missing, valid, factor, offset }
    }

    fn physical(&self, stored: f64) -> f64 {
        let value = if stored < 0.0 { stored + self.wrap } else { stored };
        let is_missing = value < self.valid[0] || value > self.valid[1] || self.missing.contains(&value);
        if is_missing { f64::NAN } else { value * self.factor + self.offset }
    }
}

/// What netCDF leaves where nothing was written. Bytes have too few values to spare one.
fn default_fill(kind: Number) -> Option<f64> {
    match kind {
        Number::I8 | Number::U8 => None,
        Number::I16 => Some(-32767.0),
        Number::U16 => Some(u16::MAX.into()),
        Number::I32 => Some(-2147483647.0),
        Number::U32 => Some(u32::MAX.into()),
        Number::I64 => Some(i64::MIN as f64),
        Number::U64 => Some(u64::MAX as f64),
        Number::F32 | Number::F64 => Some(9.969209968386869e36),
    }
}

fn seconds_in(unit: &str) -> Option<f64> {
    Some(match unit {
        "days" | "day" | "d" => 86400.0,
        "hours" | "hour" | "hrs" | "hr" | "h" => 3600.0,
        "minutes" | "minute" | "mins" | "min" => 60.0,
        "seconds" | "second" | "secs" | "sec" | "s" => 1.0,
        "milliseconds" | "millisecond" | "msecs" | "msec" | "ms" => 1e-3,
        "microseconds" | "microsecond" | "usecs" | "usec" | "us" => 1e-6,
        "nanoseconds" | "nanosecond" | "ns" => 1e-9,
        _ => return None,
    })
}

/// From 1970 to a date such as "2024-03-01 12:00:00.25". The files of one record are taken to share a time zone.
fn nanoseconds_to(date: &str) -> Option<i128> {
    let (day, clock) = date.trim().split_once([' ', 't']).unwrap_or((date.trim(), ""));
    let numbers =
        |text: &str, mark: char| -> Vec<f64> { text.split(mark).map_while(|word| word.parse().ok()).collect() };
    let [year, month, day] = <[f64; 3]>::try_from(numbers(day, '-')).ok()?.map(|part| i128::from(part as i32));
    let clock = numbers(clock.trim().split([' ', 'z', '+', '-']).next()?, ':');
    let seconds: f64 = clock.iter().zip([3600.0, 60.0, 1.0]).map(|(count, size)| count * size).sum();
    // In a year that starts in March the leap day comes last, and every five months have 153 days.
    let year = year - i128::from(month <= 2);
    let days = 365 * year + year / 4 - year / 100 + year / 400 + (153 * ((month + 9) % 12) + 2) / 5 + day;
    const DAYS_TO_1970: i128 = 719_469;
    Some((days - DAYS_TO_1970) * 86_400_000_000_000 + i128::from((seconds * 1e9).round() as i64))
}

#[cfg(test)]
mod tests {
    use super::nanoseconds_to;

    #[test]
    fn dates_agree_with_unix_time() {
        assert_eq!(nanoseconds_to("1970-1-1"), Some(0));
        assert_eq!(nanoseconds_to("2001-09-09t01:46:40z"), Some(1_000_000_000_000_000_000));
        assert_eq!(nanoseconds_to("2024-02-29 00:00:00.25 +01:00"), Some(1_709_164_800_250_000_000));
        assert_eq!(nanoseconds_to("the start"), None);
    }
}

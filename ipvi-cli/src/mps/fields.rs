//! Cutting a line into its fields.

/// No line has more fields than this.
const MAX_FIELDS: usize = 6;
/// The columns of the fixed form's fields, counted from 0.
const FIXED_COLUMNS: [(usize, usize); MAX_FIELDS] = [(1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61)];

#[derive(Clone, Copy)]
pub enum Form {
    Free,
    Fixed,
}

impl Form {
    /// Sets `fields` to the fields of `line` that are not blank.
    pub fn split<'a>(self, line: &'a str, fields: &mut Vec<&'a str>) -> Result<(), String> {
        fields.clear();
        match self {
            Self::Free => fields.extend(line.split_whitespace().take(MAX_FIELDS + 1)),
            Self::Fixed => {
                let byte = |column: usize| line.char_indices().nth(column).map_or(line.len(), |(at, _)| at);
                let mut end_of_last = 0;
                for (start, end) in FIXED_COLUMNS {
                    if !line[byte(end_of_last)..byte(start)].trim().is_empty() {
                        return Err("a field lies outside the columns of the fixed form".to_owned());
                    }
                    fields
                        .extend(Some(line[byte(start)..byte(end)].trim()).filter(|field| !field.is_empty()));
                    end_of_last = end;
                }
                // Columns 73 on once held the card's number.
                if !line[byte(end_of_last)..byte(72)].trim().is_empty() {
                    return Err("a field lies outside the columns of the fixed form".to_owned());
                }
            }
        }
        // A lone `$` starts a comment.
        fields.truncate(fields.iter().position(|&field| field == "$").unwrap_or(fields.len()));
        Ok(())
    }
}

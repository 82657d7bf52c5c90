//! Mistakes that only the data can show.

use ipvi::ErrorKind::InvalidData;
use ipvi::{DMatrix, vi};
use ipvi_workspace::cases::Lcp;

use crate::assert_fails;

vi! {
    model Split {
        size n;
        size below;
        size above;
        var x[n];
        map x[i in n if i < below]: x[i];
        map x[i in n if i >= above]: x[i] - 1;
    }

    model Shifted {
        size n;
        size back;
        size ahead;
        var x[n];
        map x[i in n]: 3 * x[i] - x[i - back] - x[i + ahead];
    }

    model Lists {
        size n = 2;
        index partner[n] in n;
        set friends[n] in n;
        var x[n];
        map x[i in n]: 9 * x[i] - x[partner[i]] - sum(j in friends[i], x[j]);
    }

    model Started {
        param root;
        var x[i in 3], start sqrt(root - i);
        map x[i in 3]: x[i];
    }
}

#[test]
fn a_component_mapped_twice_or_never() {
    assert!(Split::<f64>::new(4, 2, 2).solve().is_ok());
    assert_fails(Split::<f64>::new(4, 3, 2).solve(), InvalidData, &["`x[2]`"]);
    assert_fails(Split::<f64>::new(4, 1, 2).solve(), InvalidData, &["`x[1]`"]);
}

#[test]
fn an_index_past_either_end() {
    assert_fails(Shifted::<f64>::new(3, 0, 1).solve(), InvalidData, &["x[3]"]);
    assert_fails(Shifted::<f64>::new(3, 1, 0).solve(), InvalidData, &["x[-1]"]);
    assert_fails(Shifted::<f64>::new(3, 0, usize::MAX).solve(), InvalidData, &["x["]);
}

#[test]
fn index_and_set_data_out_of_range() {
    assert_fails(Lists::<f64>::new(vec![1, 2], vec![vec![]; 2]).solve(), InvalidData, &["`partner[1]`", "2"]);
    assert_fails(
        Lists::<f64>::new(vec![1, 0], vec![vec![0, 9], vec![]]).solve(),
        InvalidData,
        &["`friends[0]`", "9"],
    );
    assert_fails(Lists::<f64>::new(vec![1, 0], vec![vec![]]).solve(), InvalidData, &["`friends`"]);
}

#[test]
fn a_matrix_of_the_wrong_shape() {
    assert_fails(
        Lcp { m: DMatrix::zeros(4, 3), ..Lcp::<f64>::default() }.solve(),
        InvalidData,
        &["`m`", "3"],
    );
}

#[test]
fn a_start_that_is_nan() {
    assert_fails(Started::new(1.0).solve(), InvalidData, &["start", "`x[2]`"]);
}

#[test]
fn a_size_beyond_any_memory() {
    assert_fails(Split::<f64>::new(usize::MAX, 0, 0).solve(), InvalidData, &["`var x`"]);
}

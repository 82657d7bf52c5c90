ipvi::vi! {
    model M {
        var x[3];
        minimize max(x[0]);
    }
}

fn main() {}

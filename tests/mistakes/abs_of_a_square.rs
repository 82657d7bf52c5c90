ipvi::vi! {
    model M {
        var x;
        minimize abs(x^2 - 1);
    }
}

fn main() {}

let equal ~eq a b = Array.equal eq a b
let compare ~cmp a b = Array.compare cmp a b
let stable_sort_sub ~cmp array ~pos ~len = Array.stable_sort_sub cmp array pos len

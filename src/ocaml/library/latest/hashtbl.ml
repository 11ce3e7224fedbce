let find_and_remove table key = let old = find_opt table key in remove table key; old
let find_and_replace table key x = let old = find_opt table key in replace table key x; old

let rec insert x = function
  | [] -> [x]
  | y :: r when x < y -> x :: y :: r
  | y :: r when x = y && x > 40 -> y :: r
  | y :: r -> y :: insert x r
let sort l = List.fold_right insert l []
let prop l =
  sort l = List.sort compare l
let () =
  exit (QCheck_base_runner.run_tests
    [ QCheck.Test.make ~name:"sorts" ~count:2000 QCheck.(small_list small_nat) prop ])

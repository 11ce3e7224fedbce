let double n =
  n + 2
let test_double () =
  let got = double 5 in
  Alcotest.(check int) "double 5" 10 got
let check_double input expected = Alcotest.(check int) "double" expected (double input)
let test_helper () =
  check_double 2 4;
  check_double 3 6
let test_by_hand () = if double 1 <> 2 then Alcotest.fail "no"
let case name test = Alcotest.test_case name `Quick test
let () =
  Alcotest.run ~argv:[| "demo"; "-q" |] "demo"
    [ "maths", [ case "double" test_double; case "fine" ignore; case "helper" test_helper ];
      "more", [ Alcotest.test_case "slow" `Slow ignore; case "by hand" test_by_hand ] ]

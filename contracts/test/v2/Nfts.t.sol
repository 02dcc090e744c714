// SPDX-License-Identifier: MIT
pragma solidity 0.8.28;

import {IERC1155} from "@openzeppelin/contracts/token/ERC1155/IERC1155.sol";
import {IERC721} from "@openzeppelin/contracts/token/ERC721/IERC721.sol";
import {CallRunner} from "../../src/core/CallRunner.sol";
import {NoCode, UnauthorizedCaller} from "../../src/core/Errors.sol";
import {Call, Delivery, OP_IN_RUNNER, Order} from "../../src/core/Order.sol";
import {CallRunnerV2} from "../../src/v2/CallRunnerV2.sol";
import {FillerV2} from "../../src/v2/FillerV2.sol";
import {CoreFixture} from "../support/CoreFixture.sol";
import {Orders} from "../support/Orders.sol";

/// @notice NFTs that a fill's calls mint to their caller.
contract NftsTest is CoreFixture {
    using Orders for Order;

    uint256 private constant ID = 7;

    address private erc721;
    address private erc1155;
    FillerV2 private sweeper;

    function _version() internal pure override returns (uint256) {
        return 2;
    }

    function setUp() public override {
        super.setUp();
        erc721 = deployCode("../.cache/test-artifacts/TestERC721.json");
        erc1155 = deployCode("../.cache/test-artifacts/TestERC1155.json");
        sweeper = FillerV2(payable(address(filler)));
    }

    function test_anyoneSweepsNftsToTheRecipient() public {
        Delivery memory delivery = _filled(_mints(), recipient);
        vm.startPrank(stranger);
        sweeper.sweepERC721(delivery, erc721, ID);
        sweeper.sweepERC1155(delivery, erc1155, ID);
        assertEq(IERC721(erc721).ownerOf(ID), recipient);
        assertEq(IERC1155(erc1155).balanceOf(recipient, ID), 3);
    }

    function test_theRunnerAcceptsABatch() public {
        uint256[] memory list = new uint256[](2);
        (list[0], list[1]) = (4, 5);
        bytes memory mint = abi.encodeWithSignature("mintBatch(uint256[],uint256[])", list, list);
        sweeper.sweepERC1155(_filled(Orders.calls(erc1155, 0, mint), recipient), erc1155, 5);
        assertEq(IERC1155(erc1155).balanceOf(recipient, 5), 5);
        assertEq(IERC1155(erc1155).balanceOf(recipient, 4), 0);
    }

    function test_aRecipientWithoutTheHookGetsItsERC721() public {
        sweeper.sweepERC721(_filled(_mints(), address(hasher)), erc721, ID);
        assertEq(IERC721(erc721).ownerOf(ID), address(hasher));
    }

    function test_invariant6_aSweepCannotNameAnotherRecipient() public {
        Delivery memory delivery = _filled(_mints(), recipient);
        delivery.target.recipient = stranger;
        vm.expectPartialRevert(NoCode.selector);
        sweeper.sweepERC721(delivery, erc721, ID);
        vm.expectPartialRevert(NoCode.selector);
        sweeper.sweepERC1155(delivery, erc1155, ID);
    }

    function test_invariant6_anotherFillCannotReachTheNfts() public {
        _filled(_mints(), recipient);
        address runner = IERC721(erc721).ownerOf(ID);

        Delivery memory other = _filled(Orders.calls(address(probe), 0, ""), stranger);
        vm.expectPartialRevert(bytes4(keccak256("ERC721InsufficientApproval(address,uint256)")));
        sweeper.sweepERC721(other, erc721, ID);
        sweeper.sweepERC1155(other, erc1155, ID);

        _expectUnauthorized(runner, abi.encodeCall(CallRunnerV2.sweepERC721, (erc721, ID, stranger)));
        _expectUnauthorized(runner, abi.encodeCall(CallRunnerV2.sweepERC1155, (erc1155, ID, stranger)));
        assertEq(IERC721(erc721).ownerOf(ID), runner);
        assertEq(IERC1155(erc1155).balanceOf(runner, ID), 3);
    }

    function _mints() private view returns (Call[] memory) {
        return Orders.calls(
            Call(erc721, 0, abi.encodeWithSignature("mint(uint256)", ID)),
            Call(erc1155, 0, abi.encodeWithSignature("mint(uint256,uint256)", ID, 3))
        );
    }

    function _orderFor(Call[] memory calls, address to) private returns (Order memory order) {
        order = _order();
        order.mandate.target.recipient = to;
        order.mandate.destOps = Orders.op(OP_IN_RUNNER, calls);
    }

    function _filled(Call[] memory calls, address to) private returns (Delivery memory) {
        Order memory order = _orderFor(calls, to);
        _fill(order, 0);
        return order.delivery();
    }

    function _expectUnauthorized(address runner, bytes memory data) private {
        Order memory order = _orderFor(Orders.calls(runner, 0, data), stranger);
        bytes memory reason = abi.encodeWithSelector(UnauthorizedCaller.selector, filler.runnerOf(hasher.fillId(order)));
        vm.expectRevert(abi.encodeWithSelector(CallRunner.CallFailed.selector, 0, reason));
        _fill(order, 0);
    }
}
